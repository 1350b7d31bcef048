<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.plinth</groupId>
    <artifactId>plinth-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>plinth-format</artifactId>
  <packaging>pom</packaging>
  <description>Checks the format of every Java file. With -Dformat, rewrites them.</description>

  <properties>
    <format>false</format>
    <maven.install.skip>true</maven.install.skip>
  </properties>

  <dependencies>
    <dependency>
      <groupId>com.google.googlejavaformat</groupId>
      <artifactId>google-java-format</artifactId>
      <version>1.36.1</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <executions>
          <execution>
            <id>format</id>
            <phase>process-sources</phase>
            <goals><goal>exec</goal></goals>
            <configuration>
              <skip>${quick}</skip>
              <executable>${jdk.java}</executable>
              <arguments>
                <argument>@${project.basedir}/../.mvn/jvm.config</argument>
                <argument>-classpath</argument>
                <classpath/>
                <argument>Format.java</argument>
                <argument>${project.basedir}/..</argument>
                <argument>${format}</argument>
              </arguments>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
