# From the root of the checkout: docker build -f deploy/Dockerfile -t sweep-engine .
FROM python:3.12-slim

COPY pyproject.toml README.md /src/
COPY sweep /src/sweep
COPY experiments /src/experiments
RUN pip install --no-cache-dir "/src[hpc,vcf]" \
    && rm -r /src \
    && useradd --create-home --uid 1000 sweep \
    && install -d -o sweep /work

USER 1000
WORKDIR /work
ENV NUMBA_CACHE_DIR=/tmp/numba MPLCONFIGDIR=/tmp/matplotlib
CMD ["sweep", "--help"]
