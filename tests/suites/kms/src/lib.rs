//! Tests on real KMS drivers.
