<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.plinth</groupId>
    <artifactId>plinth-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>plinth-api</artifactId>
  <description>Service interfaces for VFS, lock and journal modules.</description>

  <properties>
    <plinth.module>io.plinth.api</plinth.module>
    <maven.javadoc.skip>false</maven.javadoc.skip>
  </properties>
</project>
