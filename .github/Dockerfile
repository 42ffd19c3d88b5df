# Its context is a folder with the release's Linux archives.
FROM debian:trixie-slim AS parts
ARG TARGETARCH
ARG HELM=v4.1.4
ARG KUSTOMIZE=v5.6.0
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates curl
WORKDIR /parts
COPY policy-impact-*-linux-gnu.tar.gz ./
RUN set -eu; mkdir -p root/bin; \
    machine=$(if [ "$TARGETARCH" = arm64 ]; then echo aarch64; else echo x86_64; fi); \
    tar -xzf policy-impact-*-"$machine"-unknown-linux-gnu.tar.gz -C root --strip-components=1 --wildcards '*/bin' '*/lib'; \
    helm="helm-$HELM-linux-$TARGETARCH.tar.gz"; \
    curl -fsSLO "https://get.helm.sh/$helm"; \
    curl -fsSL "https://get.helm.sh/$helm.sha256sum" | sha256sum --check; \
    tar -xzf "$helm" -C root/bin --strip-components=1 "linux-$TARGETARCH/helm"; \
    kustomize="kustomize_${KUSTOMIZE}_linux_$TARGETARCH.tar.gz"; \
    release="https://github.com/kubernetes-sigs/kustomize/releases/download/kustomize%2F$KUSTOMIZE"; \
    curl -fsSLO "$release/$kustomize"; \
    curl -fsSL "$release/checksums.txt" | grep "$kustomize" | sha256sum --check; \
    tar -xzf "$kustomize" -C root/bin

FROM debian:trixie-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates git && rm -rf /var/lib/apt/lists/* \
    && git config --system --add safe.directory '*'
COPY --from=parts /parts/root /usr/local
WORKDIR /repository
CMD ["policy-impact", "--help"]
