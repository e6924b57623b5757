//! Spark's SQL on DataFusion, over our own reader and within the memory cap.

pub mod dialect;
