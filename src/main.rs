fn main() -> std::process::ExitCode {
    voxloupe::run()
}
