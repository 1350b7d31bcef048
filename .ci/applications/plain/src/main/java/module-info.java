/** An application that uses Plinth's driver. */
module org.example.consumer {
  requires io.plinth.jdbc;
}
