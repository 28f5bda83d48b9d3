# dssynth with CBMC. From the project's root:
#
#   docker build -f docker/Dockerfile -t dssynth .
#   docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" dssynth synth motor.yaml --out build

ARG RUST_IMAGE=rust:1-slim-trixie
ARG DEBIAN_IMAGE=debian:trixie-slim

FROM ${RUST_IMAGE} AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /out

# Debian's cbmc depends on the whole of gcc, of which it needs only the preprocessor and the headers.
FROM ${DEBIAN_IMAGE} AS cbmc
RUN apt-get update \
    && apt-get install --yes --no-install-recommends cbmc libc6-dev \
    && mkdir /out \
    && cp --archive --parents /usr/bin/cbmc /usr/share/doc/cbmc/copyright \
        /usr/include /usr/lib/gcc/*/*/include/std*.h /usr/lib/gcc/*/*/include/*limits.h /out

FROM ${DEBIAN_IMAGE}
RUN apt-get update \
    && apt-get install --yes --no-install-recommends cpp minisat \
    && rm -r /var/lib/apt/lists/* \
    && ln -s /usr/bin/cpp /usr/local/bin/gcc \
    && useradd --uid 1000 --create-home dssynth \
    && install -d -o dssynth -g dssynth /data
COPY --from=cbmc /out/usr /usr
COPY --from=build /out/bin/dssynth /usr/local/bin/
COPY --from=build /source/benchmarks /usr/share/dssynth/benchmarks
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["dssynth"]
CMD ["--help"]
