fn main() -> std::process::ExitCode {
    policy_impact::run(std::env::args_os())
}
