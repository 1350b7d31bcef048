create table book(title text); insert into book values('Emma');
