import org.jetbrains.exposed.v1.core.dao.id.IntIdTable
import org.jetbrains.exposed.v1.jdbc.Database
import org.jetbrains.exposed.v1.jdbc.SchemaUtils
import org.jetbrains.exposed.v1.jdbc.insertAndGetId
import org.jetbrains.exposed.v1.jdbc.selectAll
import org.jetbrains.exposed.v1.jdbc.transactions.transaction

object Books : IntIdTable() {
    val title = text("title")
}

fun main() {
    Database.registerJdbcDriver("jdbc:plinth", "io.plinth.jdbc.PlinthDriver", "SQLite")
    Database.connect("jdbc:plinth:app.db")
    transaction {
        SchemaUtils.create(Books)
        val id = Books.insertAndGetId { it[title] = "Emma" }
        println("${db.dialect.name} $id ${Books.selectAll().single()[Books.title]}")
    }
}
