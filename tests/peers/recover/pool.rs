//! Files from real encoders, no two alike.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use fastrand::Rng;
use tempfile::TempDir;

use crate::random_tree::pick;
use crate::tools::tool;

/// From Debian's mate-backgrounds.
const PHOTOGRAPHS: &str = "/usr/share/backgrounds/mate/nature";
const PROSE: &str = "/usr/share/common-licenses/GPL-3";

const JPEG_OPTIONS: [&str; 6] = [
    "-quality 75",
    "-quality 95 -sample 2x1",
    "-quality 85 -progressive",
    "-quality 90 -restart 1",
    "-quality 80 -optimize",
    "-quality 92 -sample 1x1 -restart 8B",
];
/// What ffmpeg makes of one picture, or of noise.
const OTHER_MEDIA: [&str; 7] = ["png", "gif", "bmp", "tiff", "avi", "wav", "mp3"];

#[derive(Clone)]
pub struct Sample {
    pub extension: &'static str,
    pub bytes: Vec<u8>,
}

pub struct Pool {
    pub photos: Vec<Sample>,
    pub films: Vec<Sample>,
    pub logs: Vec<Sample>,
    pub documents: Vec<Sample>,
}

struct Maker {
    folder: TempDir,
    random: Rng,
    photographs: Vec<String>,
}

impl Pool {
    pub fn new(seed: u64) -> Self {
        let listing = Path::new(PHOTOGRAPHS)
            .read_dir()
            .expect("mate-backgrounds is needed");
        let mut photographs: Vec<_> = listing
            .map(|entry| entry.unwrap().path().display().to_string())
            .collect();
        photographs.sort();
        let mut maker = Maker {
            folder: TempDir::new().unwrap(),
            random: Rng::with_seed(seed),
            photographs,
        };

        let mut documents = Vec::new();
        for _ in 0..2 {
            documents.extend(OTHER_MEDIA.map(|extension| maker.medium(extension)));
            documents.extend(
                ["txt", "gz", "zip", "pdf", "db"].map(|extension| maker.document(extension)),
            );
        }
        Self {
            photos: JPEG_OPTIONS
                .repeat(6)
                .into_iter()
                .map(|options| maker.photo(options))
                .collect(),
            films: (0..8).map(|nth| maker.film(nth % 3 == 0)).collect(),
            logs: (0..12).map(|nth| maker.log(nth % 4)).collect(),
            documents,
        }
    }
}

impl Maker {
    /// Runs a line of shell in the folder, and takes the file `out.EXTENSION` that it makes.
    fn make(&self, extension: &'static str, line: &str) -> Sample {
        let folder = self.folder.path().display().to_string();
        let script = format!("cd \"$0\" && rm -f out.* && OUT=out.{extension} && {line}");
        tool("sh", &["-c", &script, &folder]);

        let bytes = fs::read(format!("{folder}/out.{extension}")).unwrap();
        Sample { extension, bytes }
    }

    /// A command that writes a part of a photograph to its output.
    fn view(&mut self, width: u32) -> String {
        let photograph = &self.photographs[self.random.usize(..self.photographs.len())];
        let (left, top) = (16 * self.random.u32(..24), self.random.u32(..300));
        format!(
            "djpeg -crop {width}x{}+{left}+{top} '{photograph}'",
            width * 3 / 4
        )
    }

    fn photo(&mut self, options: &str) -> Sample {
        let width = 16 * self.random.u32(32..56);
        let view = self.view(width);
        self.make("jpg", &format!("{view} | cjpeg {options} > $OUT"))
    }

    fn sound(&mut self) -> String {
        let (seed, tenths) = (self.random.u16(..), self.random.u8(15..35));
        format!("-f lavfi -i anoisesrc=c=brown:r=16000:seed={seed}:d={tenths}00ms")
    }

    fn film(&mut self, has_index_first: bool) -> Sample {
        let (view, sound, seed) = (self.view(400), self.sound(), self.random.u16(..));
        let motion = format!("crop=240:160:t*30:t*20,noise=alls=8:allf=t:all_seed={seed}");
        let index = if has_index_first {
            "-movflags +faststart"
        } else {
            ""
        };
        let codecs = "-pix_fmt yuv420p -c:v libx264 -threads 1 -preset veryfast -b:v 600k -c:a aac";
        let script = format!(
            "{view} > in.ppm && ffmpeg -v error -loop 1 -i in.ppm {sound} -shortest \
             -vf '{motion}' {codecs} {index} $OUT"
        );
        self.make("mp4", &script)
    }

    fn medium(&mut self, extension: &'static str) -> Sample {
        let (view, sound) = (self.view(240), self.sound());
        let input = match extension {
            "wav" | "mp3" => sound,
            "avi" => format!("-loop 1 -r 5 -i in.ppm {sound} -shortest -c:v mjpeg -c:a pcm_s16le"),
            _ => "-i in.ppm".to_owned(),
        };
        self.make(
            extension,
            &format!("{view} > in.ppm && ffmpeg -v error {input} $OUT"),
        )
    }

    fn document(&mut self, extension: &'static str) -> Sample {
        let text = format!(
            "(echo Copy {}; tail -n +{} {PROSE})",
            self.random.u32(..),
            self.random.u32(1..400)
        );
        let view = self.view(400);
        let line = match extension {
            "txt" => format!("{text} > $OUT"),
            "gz" => format!("{text} | gzip -n > $OUT"),
            "zip" => format!(
                "{text} > a.txt && {view} | cjpeg > b.jpg && zip -q -n .jpg $OUT a.txt b.jpg"
            ),
            "pdf" => format!(
                "{view} > in.ppm && \
                 python3 -c 'import PIL.Image as I; I.open(\"in.ppm\").save(\"out.pdf\")'"
            ),
            _ => format!(
                "{text} | tr -d '\"|' > rows && \
                 sqlite3 $OUT 'CREATE TABLE t(line)' '.import rows t'"
            ),
        };
        self.make(extension, &line)
    }

    fn log(&mut self, kind: u32) -> Sample {
        let random = &mut self.random;
        let mut time = random.u32(..60_000);
        let mut level = 10.0 + 20.0 * random.f64();

        let mut text = String::new();
        for _ in 0..random.u32(600..1500) {
            time += 1;
            level += (random.f64() - 0.5) / 10.0;
            let clock = format!("{:02}:{:02}:{:02}", time / 3600, time / 60 % 60, time % 60);
            let event = pick(
                random,
                &["link up", "lease renewed", "no answer from the modem"],
            );
            match kind {
                0 => writeln!(text, "2024-05-01 {clock};{level:.2};{}\r", random.u8(..)),
                1 => writeln!(text, "May  1 {clock} gate net[{}]: {event}", random.u16(..)),
                2 => writeln!(
                    text,
                    "{{\"t\":{time},\"temp\":{level:.1},\"ok\":{}}}",
                    random.bool()
                ),
                _ => writeln!(
                    text,
                    "$GPGLL,48{level:07.4},N,{},A*{:02X}\r",
                    clock.replace(':', ""),
                    random.u8(..)
                ),
            }
            .unwrap();
        }
        Sample {
            extension: "log",
            bytes: text.into_bytes(),
        }
    }
}
