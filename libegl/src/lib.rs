//! libEGL.so.1.
