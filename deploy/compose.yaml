# deploy/make-certificate.sh deploy/tls
# export SWEEP_USER=$(id -u)
# docker compose -f deploy/compose.yaml up --detach --scale worker=4
# docker compose -f deploy/compose.yaml run --rm client sweep run eel-segregation --scheduler tls://scheduler:8786
#
# No port is published. The client works in the checkout, so results land in its results/ folder.
name: sweep

x-node: &node
  image: sweep-engine
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  user: ${SWEEP_USER:-1000}
  init: true
  environment:
    DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
    DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/cert.pem
    DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/cert.pem
    DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/key.pem
    DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/cert.pem
    DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/key.pem
    DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/cert.pem
    DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /tls/key.pem
  volumes:
    - ./tls:/tls:ro

services:
  scheduler:
    <<: *node
    command: dask scheduler --protocol tls --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0

  worker:
    <<: *node
    command: dask worker tls://scheduler:8786 --nthreads 2 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
    restart: unless-stopped

  client:
    <<: *node
    profiles: [client]
    volumes:
      - ./tls:/tls:ro
      - ..:/work
