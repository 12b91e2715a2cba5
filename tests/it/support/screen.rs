//! The real window, on a virtual X screen, with a mouse and keys.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use glam::UVec2;
use image::RgbImage;

use super::{Sandbox, skip};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Polls until `attempt` gives something.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The running program, and what it has logged.
pub struct App {
    pub process: Process,
    log: Arc<Mutex<Vec<String>>>,
}

impl App {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.env("RUST_LOG", "warn,voxloupe=trace").stderr(Stdio::piped()).spawn().unwrap();
        let (log, lines) = (Arc::<Mutex<Vec<String>>>::default(), BufReader::new(child.stderr.take().unwrap()).lines());
        let writer = log.clone();
        std::thread::spawn(move || lines.map_while(Result::ok).for_each(|line| writer.lock().unwrap().push(line)));
        Self { process: Process(child), log }
    }

    pub fn count(&self, text: &str) -> usize {
        self.log.lock().unwrap().iter().filter(|line| line.contains(text)).count()
    }

    #[track_caller]
    pub fn wait_for_more(&self, text: &str, more: usize) {
        let goal = self.count(text) + more;
        eventually(&format!("the log has more of \"{text}\""), || (self.count(text) >= goal).then_some(()));
    }

    #[track_caller]
    pub fn wait_for(&self, text: &str) {
        eventually(&format!("the log has \"{text}\""), || (self.count(text) > 0).then_some(()));
    }
}

impl Drop for App {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let is_telling = |line: &&String| {
                ["INFO", "WARN", "ERROR", "error", "panicked"].iter().any(|word| line.contains(word))
                    && !line.contains("winit::")
            };
            self.log.lock().unwrap().iter().filter(is_telling).for_each(|line| eprintln!("{line}"));
        }
    }
}

pub struct Screen {
    pub app: App,
    display: String,
    _server: Process,
}

impl Screen {
    /// Starts the app and waits for its first sharp picture. `None` if the test must be skipped.
    pub fn open(sandbox: &Sandbox, arguments: &[&str]) -> Option<Self> {
        let mut server = Command::new("Xvfb");
        server
            .args(["-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let tools_exist = ["xdotool", "xwd"].iter().all(|tool| Command::new(tool).arg("-version").output().is_ok());
        let Some(mut server) = tools_exist.then(|| server.spawn().ok()).flatten().map(Process) else {
            skip("Xvfb, xdotool or xwd is not installed");
            return None;
        };
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let display = format!(":{number}");
        let mut command = sandbox.command(arguments);
        let app = App::start(
            command.env("DISPLAY", &display).env("WGPU_ADAPTER_NAME", "llvmpipe").env("XR_RUNTIME_JSON", "none.json"),
        );
        app.wait_for("cast Sharp");
        let screen = Self { app, display, _server: server };
        screen.send("search --name Voxloupe windowfocus");
        screen.wait_until_idle();
        Some(screen)
    }

    /// Runs xdotool with these words.
    pub fn send(&self, words: &str) {
        assert!(
            Command::new("xdotool").args(words.split(' ')).env("DISPLAY", &self.display).status().unwrap().success()
        );
    }

    /// Sends input that changes the picture, and waits until it has been drawn sharp.
    pub fn change(&self, words: &str) {
        let before = self.app.count("cast Sharp");
        self.send(words);
        eventually("the picture is drawn again", || (self.app.count("cast Sharp") > before).then_some(()));
        self.wait_until_idle();
    }

    /// Returns once a whole second has passed without a frame.
    pub fn wait_until_idle(&self) {
        eventually("the window stops drawing", || {
            let before = self.app.count("frame");
            std::thread::sleep(Duration::from_secs(1));
            let last_cast_was_sharp = || {
                self.app
                    .log
                    .lock()
                    .unwrap()
                    .iter()
                    .rfind(|line| line.contains("cast "))
                    .is_some_and(|line| line.contains("Sharp"))
            };
            (self.app.count("frame") == before && last_cast_was_sharp()).then_some(())
        });
    }

    pub fn picture(&self) -> RgbImage {
        screenshot(Command::new("xwd").args(["-silent", "-root"]).env("DISPLAY", &self.display))
    }

    /// The 3D view, less the edges where overlays are.
    pub fn view(&self) -> RgbImage {
        let corner = VIEW_CENTER - UVec2::new(360, 340);
        image::imageops::crop_imm(&self.picture(), corner.x, corner.y, 720, 680).to_image()
    }
}

pub const VIEW_CENTER: UVec2 = UVec2::new(800, 386);

/// Runs an `xwd` command and decodes its 24-bit picture.
pub fn screenshot(xwd: &mut Command) -> RgbImage {
    let bytes = xwd.output().unwrap().stdout;
    let field = |index: usize| u32::from_be_bytes(bytes.as_chunks().0[index]) as usize;
    let (header_len, width, height, pixel_bytes, row_bytes, colors) =
        (field(0), field(4), field(5), field(11) / 8, field(12), field(19));
    let pixels = &bytes[header_len + 12 * colors..];
    RgbImage::from_fn(width as u32, height as u32, |x, y| {
        let pixel = &pixels[y as usize * row_bytes + x as usize * pixel_bytes..];
        [pixel[2], pixel[1], pixel[0]].into()
    })
}
