"""Routes, jobs, the cache, uploads and guards."""
