# Set POSTGRES_PASSWORD, OWNER_PASSWORD and SERVICE_PASSWORD, of letters and digits, then:
#   docker compose -f deploy/compose.yaml up --build
name: suffice

x-suffice: &suffice
  build: { context: .., dockerfile: deploy/Dockerfile }
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes: ["home:/var/lib/suffice"]

x-service: &service
  <<: *suffice
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate: { condition: service_completed_successfully }
  environment:
    SUFFICE_DATABASE_URL: postgresql://suffice_service:${SERVICE_PASSWORD:?}@database/suffice

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
      OWNER_PASSWORD: ${OWNER_PASSWORD:?}
      SERVICE_PASSWORD: ${SERVICE_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
      - ./roles.sql:/docker-entrypoint-initdb.d/roles.sql:ro
    healthcheck:
      # Over TCP, which opens only once roles.sql has run.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 30

  # The only one that knows the owner's password. It ends once the schema is up to date.
  migrate:
    <<: *suffice
    command: [migrate]
    depends_on:
      database: { condition: service_healthy }
    environment:
      SUFFICE_DATABASE_URL: postgresql://suffice_owner:${OWNER_PASSWORD:?}@database/suffice

  server:
    <<: *service
    command: [serve, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 15s
      start_period: 30s

  worker:
    <<: *service
    command: [worker]

volumes:
  database:
  home:
