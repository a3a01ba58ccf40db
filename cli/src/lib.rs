//! The scanout command.
