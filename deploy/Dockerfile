# From the checkout's top: docker build -f deploy/Dockerfile -t suffice .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/suffice \
    && /opt/suffice/bin/pip install --no-cache-dir --constraint /source/deploy/constraints.txt "/source[dask]"

FROM python:3.11-slim-bookworm
RUN useradd --system --uid 10001 --home-dir /var/lib/suffice suffice \
    && install -d -o suffice -g suffice -m 700 /var/lib/suffice
COPY --from=build /opt/suffice /opt/suffice
# Compiled code and font lists are cached under HOME, since nothing else can be written.
ENV PATH=/opt/suffice/bin:$PATH HOME=/var/lib/suffice SUFFICE_HOME=/var/lib/suffice
USER 10001
WORKDIR /var/lib/suffice
VOLUME /var/lib/suffice
EXPOSE 8000
ENTRYPOINT ["suffice"]
CMD ["serve", "--host", "0.0.0.0"]
