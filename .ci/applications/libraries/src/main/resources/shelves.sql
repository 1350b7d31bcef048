--liquibase formatted sql

--changeset example:1 dbms:sqlite
create table shelf(name text);
insert into shelf values('fiction');
