//! The `bench` command and its tarball.
