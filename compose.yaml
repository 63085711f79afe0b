# The settings come from a file .env in this folder: see docs/deployment.md.
services:
  pwlars:
    build: .
    ports:
      - "${PWLARS_HOST:-0.0.0.0}:${PWLARS_PORT:-8050}:${PWLARS_PORT:-8050}"
    environment:
      PWLARS_PASSWORD: ${PWLARS_PASSWORD:?put a password for the lab in the file .env}
      PWLARS_PORT: ${PWLARS_PORT:-8050}
      PWLARS_URL_PREFIX: ${PWLARS_URL_PREFIX:-}
      PWLARS_ALLOWED_HOSTS: ${PWLARS_ALLOWED_HOSTS:-}
      PWLARS_CACHE_MB: ${PWLARS_CACHE_MB:-}
      PWLARS_STORAGE_MB: ${PWLARS_STORAGE_MB:-}
    volumes:
      - "${PWLARS_DATA_DIR:-uploads}:/data"
    restart: unless-stopped

volumes:
  uploads:
