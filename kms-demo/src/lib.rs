//! The kiosk program.
