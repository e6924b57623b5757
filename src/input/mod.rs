pub mod ebcdic;
