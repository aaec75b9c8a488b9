# A scheduler, workers and an S3 server on one machine. Make up the two keys:
#     export AWS_ACCESS_KEY_ID=... AWS_SECRET_ACCESS_KEY=... RECORDINGS=/path/to/recordings
#     docker compose --file deploy/compose.yaml run --build --rm client
# The archive is then s3://holter/archive, at the endpoint http://127.0.0.1:8333.
name: holtercloud

x-keys: &keys
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?}

x-holtercloud: &holtercloud
  image: holtercloud:0.1.0
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [cluster]

x-with-data: &with-data
  <<: *holtercloud
  environment:
    <<: *keys
    AWS_DEFAULT_REGION: us-east-1
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_EC2_METADATA_DISABLED: "true"
  volumes:
    - ${RECORDINGS:?}:/recordings:ro

services:
  s3:
    image: chrislusf/seaweedfs:4.48
    # Only its S3 port checks credentials, so the others stay within the container.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment: *keys
    networks: [cluster, outside]
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["objects:/data"]

  bucket:
    <<: *with-data
    command: [python, -c, "import s3fs; s3fs.S3FileSystem().makedirs('holter', exist_ok=True)"]
    restart: on-failure:10
    depends_on: [s3]

  # A scheduler runs any code that it is sent: publish no port of it.
  scheduler:
    <<: *holtercloud
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [dask, scheduler, --no-dashboard, "--dashboard-address=127.0.0.1:0"]
    mem_limit: 2g

  worker:
    <<: *with-data
    command:
      - dask
      - worker
      - tcp://scheduler:8786
      - --nthreads=1
      - --no-dashboard
      - --dashboard-address=127.0.0.1:0
    scale: 2
    cpus: 1
    mem_limit: 2g
    restart: unless-stopped
    depends_on: [scheduler]

  client:
    <<: *with-data
    profiles: [client]
    command: [holtercloud, run, /recordings, "s3://holter/archive", "--scheduler=tcp://scheduler:8786"]
    depends_on:
      bucket:
        condition: service_completed_successfully
      worker:
        condition: service_started

networks:
  cluster:
    internal: true
  outside: {}

volumes:
  objects: {}
