<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>org.example</groupId>
  <artifactId>libraries</artifactId>
  <version>1</version>

  <properties>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <maven.compiler.release>25</maven.compiler.release>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.plinth</groupId><artifactId>plinth-flyway</artifactId><version>0.1.0</version>
    </dependency>
    <dependency>
      <groupId>io.plinth</groupId><artifactId>plinth-liquibase</artifactId><version>0.1.0</version>
    </dependency>
    <dependency>
      <groupId>org.flywaydb</groupId><artifactId>flyway-core</artifactId><version>${flyway}</version>
    </dependency>
    <dependency>
      <groupId>org.liquibase</groupId><artifactId>liquibase-core</artifactId><version>${liquibase}</version>
    </dependency>
    <dependency>
      <groupId>org.jooq</groupId><artifactId>jooq</artifactId><version>3.21.10</version>
    </dependency>
    <dependency>
      <groupId>org.mybatis</groupId><artifactId>mybatis</artifactId><version>3.6.0</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-nop</artifactId><version>2.0.20</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin><artifactId>maven-compiler-plugin</artifactId><version>3.16.0</version></plugin>
    </plugins>
  </build>
</project>
