-- Makes the database and two roles. Run it once as a superuser, with psql 15 or later:
--   OWNER_PASSWORD=... SERVICE_PASSWORD=... psql -f deploy/roles.sql
--
-- suffice_owner runs `suffice migrate` and `suffice restore`, and nothing else.
-- suffice_service runs the servers and workers. It owns nothing, so it cannot drop, disable or
-- replace a trigger, and the triggers refuse its every UPDATE and DELETE of a record.
\set ON_ERROR_STOP on
\getenv owner_password OWNER_PASSWORD
\getenv service_password SERVICE_PASSWORD

CREATE ROLE suffice_owner LOGIN PASSWORD :'owner_password';
CREATE ROLE suffice_service LOGIN PASSWORD :'service_password';
CREATE DATABASE suffice OWNER suffice_owner ENCODING 'UTF8' TEMPLATE template0;

\connect suffice
REVOKE ALL ON DATABASE suffice FROM PUBLIC;
REVOKE ALL ON SCHEMA public FROM PUBLIC;
GRANT CONNECT ON DATABASE suffice TO suffice_service;
GRANT ALL ON SCHEMA public TO suffice_owner;
GRANT USAGE ON SCHEMA public TO suffice_service;
-- For the tables of every migration to come.
ALTER DEFAULT PRIVILEGES FOR ROLE suffice_owner
    GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO suffice_service;
