//! Runs IR kernels on every instruction set that the machine has.

mod case;
mod fuzz;
mod generate;
mod loops;
mod semantics;
mod storage;
mod transpose;
