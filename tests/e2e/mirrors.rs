//! `setup` on a small mirror of our own, which is signed with a key of our own and can be broken.
//!
//! Its Mesa is an empty shell, so a run that gets through every check ends at starting the drivers.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use crate::harness::{Output, Project, files_below};

const GOT_THROUGH: &str = "the new drivers do not work";

/// `pack NAME` makes a package of `data.tar`, and `publish` lists and signs the packages.
const TOOLS: &str = r#"
export GNUPGHOME=$PWD/../gnupg
arch=$(dpkg --print-architecture)
pack() { mkdir -p pool; echo 2.0 > debian-binary; rm -f pool/$1.deb; ar rc pool/$1.deb debian-binary data.tar; }
publish() {
    lists=dists/stable/main/binary-$arch; mkdir -p $lists
    for file in pool/*.deb; do
        printf 'Package: %s\nVersion: 2.41-1\nDepends: libc6\nFilename: %s\nSize: %s\nSHA256: %s\n\n' \
            $(basename $file .deb) $file $(stat -c%s $file) $(sha256sum < $file | cut -c-64)
    done | xz > $lists/Packages.xz
    printf 'Suite: %s\nCodename: later\n%bSHA256:\n %s %s main/binary-%s/Packages.xz\n' "${suite:-stable}" "${fields:-}" \
        $(sha256sum < $lists/Packages.xz | cut -c-64) $(stat -c%s $lists/Packages.xz) $arch |
        gpg --batch --clearsign "$@" > dists/stable/InRelease
}
key() { gpg --batch --quiet --passphrase '' "${@:3}" --quick-generate-key $1 ed25519 sign $2; }
trap 'gpgconf --kill gpg-agent' EXIT
"#;

fn mirror(change: &str) -> Project {
    let mut project = Project::empty();
    let script = "mkdir -m700 $GNUPGHOME; key ours never; gpg --export > keyring
        mkdir -p files/usr/lib/any; seq 9999 > files/usr/lib/any/ld-linux.so; tar cf data.tar -C files .
        pack libc6; tar cf data.tar -T /dev/null
        for name in mesa-vulkan-drivers mesa-drm-shim vulkan-validationlayers; do pack $name; done; publish";
    project.shell(&format!("{TOOLS}\n{script}\n{change}")).exits(0);
    project
        .write("apt.conf", "Acquire::Check-Valid-Until \"true\";\nAcquire::Check-Date \"true\";\n");
    let config = project.path("apt.conf");
    project.without_installed_drivers().set("APT_CONFIG", config).set("PATH", "/nonexistent");
    project
}

fn setup(project: &Project, mirror: &str) -> Output {
    let output = project.run(&format!("setup --keyring keyring --mirror {mirror}")).exits(2);
    let left = files_below(&project.outside("no-drivers"));
    assert!(left.iter().all(|path| path.ends_with("setup.lock")), "{left:?}");
    output
}

#[test]
fn a_mirror_that_is_cut_short_or_altered_is_refused() {
    let (list, unsigned) = ("dists/stable/main/*/Packages.xz", "has no valid signature");
    let flip = "printf X | dd bs=1 seek=99 conv=notrunc status=none of=";
    let cases = [
        ("", GOT_THROUGH),
        ("truncate -s -1 pool/libc6.deb", "libc6.deb: it is cut short"),
        (&format!("{flip}pool/libc6.deb"), "libc6.deb: its SHA-256 is not the one"),
        ("echo >> pool/libc6.deb", "libc6.deb: it is longer"),
        ("rm pool/libc6.deb", "there is no file:"),
        ("rm pool/mesa-drm-shim.deb; publish", "lists lack mesa-drm-shim"),
        (&format!("truncate -s 50 {list}"), "Packages.xz: it is cut short"),
        (&format!("{flip}$(ls {list})"), "Packages.xz: its SHA-256 is not the one"),
        ("truncate -s 200 dists/stable/InRelease", "is not signed, or is cut short"),
        ("sed -i s/later/sooner/ dists/stable/InRelease", unsigned),
        ("key theirs never; publish -u theirs", unsigned),
        ("publish --digest-algo SHA224", unsigned),
        (
            "old='--faked-system-time 20200101T000000!'; key old 1d $old; gpg --export > keyring; publish -u old $old",
            unsigned,
        ),
        ("sed s/^:// $GNUPGHOME/*/*.rev | gpg --batch --import; gpg --export > keyring", unsigned),
        ("suite=oldstable publish", "is not that of stable"),
        (
            "fields='Valid-Until: Sat, 01 Jan 2022 00:00:00 UTC\\n' publish",
            "expired on Sat, 01 Jan 2022",
        ),
        ("fields='Date: Fri, 01 Jan 2100 00:00:00 UTC\\n' publish", "is yet to come"),
    ];
    for (change, message) in cases {
        let project = mirror(change);
        let output = setup(&project, &format!("file:{}", project.path("").display()));
        assert!(output.all().contains(message), "{change}: {}", output.all());
    }
    // Without `--keyring`, a mirror's own package of keys is not believed.
    let project = mirror(
        "mkdir -p k/usr/share/keyrings; cp keyring k/usr/share/keyrings/debian-archive-keyring.gpg
         tar cf data.tar -C k .; pack debian-archive-keyring; publish",
    );
    project
        .run(&format!("setup --mirror file:{}", project.path("").display()))
        .exits(2)
        .says(unsigned);
}

#[test]
fn an_archive_cannot_write_outside_its_folder() {
    let archives = [
        "tar cPf data.tar --transform 's,^,../../../../,' escaped",
        "tar cPf data.tar --transform \"s,^,$PWD/../,\" escaped",
        "ln -s $PWD/.. link; tar cf data.tar link; tar rf data.tar --transform 's,^,link/,' escaped",
    ];
    for archive in archives {
        let project = mirror(&format!(
            "touch escaped; {archive}; pack mesa-drm-shim; publish; gzip data.tar"
        ));
        setup(&project, &format!("file:{}", project.path("").display()))
            .says("cannot unpack mesa-drm-shim");
        project.run("setup --from data.tar.gz").exits(2).says("outside");
        assert!(!project.outside("escaped").exists(), "{archive}");
    }
}

#[test]
fn a_proxy_is_used_and_a_broken_transfer_is_tried_again() {
    let mut project = mirror("");
    let (listener, root) = (TcpListener::bind("127.0.0.1:0").unwrap(), project.path(""));
    let address = listener.local_addr().unwrap();
    let asked = Arc::new(Mutex::new(Vec::<String>::new()));
    let log = asked.clone();
    // It is the mirror and a proxy for it. The first answer for a file fails, and the second breaks off.
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let target = head[0].split(' ').nth(1).unwrap().to_owned();
            let mut log = log.lock().unwrap();
            let before = log.iter().filter(|known| **known == target).count();
            let file = fs::read(root.join(target.split_once("/debian/").unwrap().1));
            let (status, body) = match file {
                Ok(_) if before == 0 && target.ends_with("libc6.deb") => (503, Vec::new()),
                Ok(body) => (200, body),
                Err(_) => (404, Vec::new()),
            };
            let sent = if before == 1 && target.ends_with("libc6.deb") { 100 } else { body.len() };
            let head = format!(
                "HTTP/1.1 {status} -\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
                body.len()
            );
            log.push(target);
            drop(stream.write_all(&[head.as_bytes(), &body[..sent]].concat()));
        }
    });
    let tries =
        |target: &str| asked.lock().unwrap().iter().filter(|known| *known == target).count();
    project.set("http_proxy", format!("http://{address}")).set("no_proxy", "127.0.0.1");
    setup(&project, &format!("http://{address}/debian")).says(GOT_THROUGH);
    assert_eq!(tries("/debian/pool/libc6.deb"), 3);
    setup(&project, "http://localhost:1/debian").says(GOT_THROUGH);
    assert_eq!(tries("http://localhost:1/debian/pool/libc6.deb"), 3);
}
