//! Tests of the product as a user meets it. One binary, so that it links once.

mod bench;
mod cbmc;
mod certificate;
mod cli;
mod codegen;
mod design;
mod input;
mod manual;
mod report;
mod support;
mod verdicts;
