//! The entry point of the `burlap` command. The module `cli` parses the arguments and prints, and the library does the
//! work.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
