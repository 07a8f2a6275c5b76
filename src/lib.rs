//! One bytecode on six interchangeable engines.
