//! Tests of the product as a user meets it. One binary, so that it links once.

mod bench;
mod cbmc;
mod certificate;
mod cli;
mod codegen;
mod design;
mod exports;
mod families;
mod family_edges;
mod feedthrough;
mod folder_check;
mod given;
mod input;
mod library;
mod limits;
mod manual;
mod matlab;
mod measured_figures;
mod output_folder;
mod report;
mod state_space;
mod support;
mod verdicts;
