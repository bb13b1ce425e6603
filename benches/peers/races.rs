//! Pairs a call of ours with a peer's, after checking that both do the same work.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::call::Call;
use crate::images::scratch;

/// Two calls that do the same job.
pub struct Race {
    pub ours: Call,
    pub peer: Call,
    /// The peer's command as the table shows it.
    pub peer_name: &'static str,
    /// Where the calls write, if they do.
    folders: Vec<TempDir>,
}

impl Race {
    fn new(ours: Call, peer: Call, peer_name: &'static str) -> Self {
        Self {
            ours,
            peer,
            peer_name,
            folders: Vec::new(),
        }
    }

    /// Removes what the calls wrote.
    pub fn reset(&self) {
        for folder in &self.folders {
            fs::remove_dir_all(folder).unwrap();
            fs::create_dir(folder).unwrap();
        }
    }
}

pub fn list_root(image: &str) -> Race {
    let ours = Call::ours(&["ls", image, "/"]);
    list(image, ours, &Call::new("mdir", &[]), "mdir -a")
}

pub fn list_tree(image: &str) -> Race {
    let ours = Call::ours(&["ls", image, "/", "-R"]);
    list(image, ours, &Call::new("mdir", &["-/"]), "mdir -/ -a")
}

fn list(image: &str, ours: Call, mdir: &Call, peer_name: &'static str) -> Race {
    let target = ["-a", "-i", image, "::/"];

    let our_paths = paths(&ours.with(&["--format", "paths"]));
    let peer_paths = paths(&mdir.with(&["-b"]).with(&target));
    assert!(our_paths == peer_paths, "the listings differ");

    Race::new(ours, mdir.with(&target), peer_name)
}

/// The lines of a listing, without the drive and the slashes that mdir puts around a path.
fn paths(call: &Call) -> BTreeSet<String> {
    call.text()
        .lines()
        .map(|line| line.trim_matches([':', '/']).to_owned())
        .collect()
}

pub fn check(image: &str) -> Race {
    let ours = Call::ours(&["check", image]);
    let peer = Call::new("fsck.fat", &["-n", image]);

    let report: Value = serde_json::from_slice(&ours.with(&["--json"]).output()).unwrap();
    let count = |key: &str| report["volumes"][0][key].as_u64().unwrap();
    let entries = count("files") + count("directories");
    let used = count("used_clusters");
    let all = count("clusters");
    let summary = format!("{entries} files, {used}/{all} clusters");
    assert!(peer.text().contains(&summary), "the counts differ");

    Race::new(ours, peer, "fsck.fat -n")
}

pub fn cat(image: &str) -> Race {
    let ours = Call::ours(&["cat", image, "/BIG.BIN"]);
    let peer = Call::new("7zz", &["e", "-so", image, "BIG.BIN"]);
    assert!(ours.output() == peer.output(), "the bytes differ");

    Race::new(ours.piped(), peer.piped(), "7zz e -so")
}

pub fn extract(image: &str) -> Race {
    let our_folder = scratch();
    let peer_folder = scratch();
    let our_path = our_folder.path().display().to_string();
    let peer_path = peer_folder.path().display().to_string();
    let ours = Call::ours(&["extract", image, "-o", &our_path]);
    let peer = Call::new("mcopy", &["-s", "-m", "-i", image, "::/", &peer_path]);

    ours.output();
    peer.output();
    Call::new("diff", &["-r", &our_path, &peer_path]).output();

    Race {
        folders: vec![our_folder, peer_folder],
        ..Race::new(ours, peer, "mcopy -s -m")
    }
}

pub fn recover(image: &str) -> Race {
    let our_folder = scratch();
    let peer_folder = scratch();
    let our_path = our_folder.path().display().to_string();
    let peer_path = peer_folder.path().display().to_string();
    let ours = Call::ours(&["recover", image, "-o", &our_path]);
    // It keeps a file of its own in the current folder.
    let script = "cd \"$0\" && exec photorec /d found /cmd \"$1\" partition_none,search";
    let peer = Call::new("sh", &["-c", script, &peer_path, image]);

    ours.output();
    peer.output();
    let hashes = |folder: &str| {
        let script = "find \"$0\" -iname '*.jpg' -exec cksum {} + | cut -d' ' -f1,2 | sort";
        Call::new("sh", &["-c", script, folder]).text()
    };
    assert!(hashes(&our_path) == hashes(&peer_path), "the files differ");

    Race {
        folders: vec![our_folder, peer_folder],
        ..Race::new(ours, peer, "photorec")
    }
}

pub fn grep(image: &str) -> Race {
    let ours = Call::ours(&["grep", image, "-F", "-c", "mkfs.fat"]);
    let peer = Call::new("rg", &["-a", "-F", "-c", "mkfs.fat", image]);
    assert_eq!(
        ours.text(),
        peer.with(&["--count-matches"]).text(),
        "the counts differ"
    );

    Race::new(ours, peer, "rg -a -c")
}

/// A question about a download, against the time that it takes just to test it.
pub fn in_download(words: &[&str], image: &str) -> Race {
    let ours = Call::ours(&[words[0], image]).with(&words[1..]);
    Race::new(ours, Call::new("xz", &["-T0", "-t", image]), "xz -T0 -t")
}

/// The same against 7-Zip, which has a decoder of its own.
pub fn check_download(image: &str) -> Race {
    let ours = Call::ours(&["check", image]);
    Race::new(ours, Call::new("7zz", &["t", "-txz", image]), "7zz t")
}

pub fn list_deleted(image: &str) -> Race {
    let ours = Call::ours(&["ls", image, "-R", "--deleted"]);
    let peer = Call::new("fls", &["-r", image]);

    let recordings = |call: &Call| call.text().matches("a recording of").count();
    // fls lists only the first cluster of a deleted directory, and so does less.
    let our_count = recordings(&ours.with(&["--format", "paths"]));
    assert!(our_count >= recordings(&peer), "entries are missing");
    Race::new(ours, peer, "fls -r")
}

/// A folder that has no deleted entry, against our own plain listing of it.
pub fn list_without_deleted(image: &str) -> Race {
    let plain = Call::ours(&["ls", image, "/Collection 000/Album number 00"]);
    let ours = plain.with(&["--deleted"]);
    assert!(ours.output() == plain.output(), "the listings differ");

    Race::new(ours, plain, "fatinspect ls")
}
