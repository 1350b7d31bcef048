/** Continuous backup, selected by {@code ?replica=}, and {@code ?vfs=replica} to query it. */
module io.plinth.replica {
  requires io.plinth.api;
  requires com.github.davidmoten.aws_lightweight_client_java;
  requires java.net.http;
  requires org.lz4.java;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  exports io.plinth.replica;

  provides io.plinth.api.Follower with
      io.plinth.replica.ship.ReplicaFollower;
  provides io.plinth.api.Vfs with
      io.plinth.replica.read.ReplicaVfs;
}
