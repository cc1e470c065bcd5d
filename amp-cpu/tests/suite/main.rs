//! Runs IR kernels on every instruction set that the machine has.

mod case;
mod edges;
mod fuzz;
mod generate;
mod loops;
mod semantics;
mod sketch;
mod storage;
mod transpose;
