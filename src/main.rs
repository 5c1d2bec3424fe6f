fn main() -> std::process::ExitCode {
    stilla::command_line(std::env::args_os())
}
