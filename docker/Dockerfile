# Build from the repository's root: docker build -f docker/Dockerfile -t grav4ti2 .
ARG BASE_IMAGE=debian:bookworm-slim
FROM ${BASE_IMAGE}

RUN apt-get update \
    && apt-get install --yes --no-install-recommends 4ti2 ca-certificates python3 python3-venv \
    && rm -rf /var/lib/apt/lists/*

ARG EXTRAS=plot,xlsx
ARG PIP_INDEX_URL
ARG PIP_TRUSTED_HOST
COPY pyproject.toml README.md /tmp/source/
COPY grav4ti2 /tmp/source/grav4ti2
# An index with its own certificate authority is trusted through the optional secret pip_cert.
RUN --mount=type=secret,id=pip_cert \
    if [ -s /run/secrets/pip_cert ]; then export PIP_CERT=/run/secrets/pip_cert; fi \
    && python3 -m venv /opt/grav4ti2 \
    && /opt/grav4ti2/bin/pip install --no-cache-dir "/tmp/source[${EXTRAS}]" \
    && rm -rf /tmp/source
COPY fixtures /opt/grav4ti2/fixtures

RUN useradd --create-home --uid 1000 solver && install --directory --owner solver /work
USER solver
# These two stay writable when the container runs under the host's user id.
ENV PATH=/opt/grav4ti2/bin:/usr/local/bin:/usr/bin:/bin \
    GRAV4TI2_CACHE=/tmp/grav4ti2-cache \
    MPLCONFIGDIR=/tmp/matplotlib
WORKDIR /work
ENTRYPOINT ["grav4ti2"]
CMD ["--help"]
