# One image for the client, the scheduler and the workers. From the repository's root:
#     docker build --file deploy/Dockerfile --tag holtercloud:0.1.0 .
FROM python:3.12-slim AS build

WORKDIR /source
COPY README.md constraints.txt pyproject.toml ./
COPY holtercloud holtercloud
RUN python -m venv /opt/holtercloud \
    && /opt/holtercloud/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim

# Kernels are compiled for one named processor, so that they serve on every node and round alike.
# Give "generic" for ARM, or for x86 without AVX2.
ARG CPU=x86-64-v3
ENV PATH=/opt/holtercloud/bin:$PATH \
    DASK_DISTRIBUTED__ADMIN__LOW_LEVEL_LOG_LENGTH=10 \
    NUMBA_CACHE_DIR=/home/holter/kernels \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1

COPY --from=build /opt/holtercloud /opt/holtercloud
RUN useradd --create-home --uid 10001 holter

USER 10001
WORKDIR /home/holter
RUN python -m holtercloud._compile

CMD ["holtercloud", "--help"]
