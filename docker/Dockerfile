# at1xi on an image that has Firedrake. Build from the repository's root: make docker-demo
ARG BASE=firedrakeproject/firedrake-vanilla-default:2026.10.0
FROM $BASE

# Gmsh's wheel links against these.
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1 \
    && rm -rf /var/lib/apt/lists/*

COPY setup.cfg pyproject.toml README.md LICENSE /opt/at1xi/
COPY at1xi /opt/at1xi/at1xi
COPY demos /opt/at1xi/demos
RUN python3 -m pip install --no-cache-dir --break-system-packages /opt/at1xi \
    && python3 -c 'import gmsh, netgen.occ'

# HOME holds the kernel caches, and must be writable by whichever user runs the image.
ENV HOME=/tmp
WORKDIR /data
CMD ["at1xi", "run", "tearing"]
