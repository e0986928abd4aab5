fn main() -> std::process::ExitCode {
    coretap::main()
}
