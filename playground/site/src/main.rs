//! Builds the playground into a folder that any web server can serve: `cargo run --bin playground [FOLDER]`.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use wasm_bindgen_cli_support::Bindgen;

const TARGET: &str = "wasm32-unknown-unknown";

/// What a solve has on a thread of its own. WebAssembly's default is 1 MB.
const STACK: usize = 16 << 20;

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    if arguments.len() > 1 || arguments.iter().any(|argument| argument.to_string_lossy().starts_with('-')) {
        eprintln!("give the folder to build into, or nothing for `target/playground`");
        return ExitCode::from(2);
    }
    match build(arguments.into_iter().next()) {
        Ok(folder) => {
            println!(
                "The playground is in {0}. To open it at http://localhost:8000, serve that folder:",
                folder.display()
            );
            println!("    python3 -m http.server --bind localhost --directory {}", folder.display());
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn build(folder: Option<PathBuf>) -> Result<PathBuf, Box<dyn Error>> {
    let playground = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("the site has no parent folder")?;
    let target = env::var_os("CARGO_TARGET_DIR").map_or_else(|| playground.with_file_name("target"), PathBuf::from);
    let status = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["rustc", "--lib", "--crate-type", "cdylib", "--profile", "page", "--target", TARGET])
        .args([Path::new("--manifest-path"), &playground.join("Cargo.toml"), Path::new("--target-dir"), &target])
        .args(["--", &format!("-Clink-arg=-zstack-size={STACK}")])
        .status()?;
    if !status.success() {
        return Err(format!("the build failed; if it lacks the target, run `rustup target add {TARGET}`").into());
    }
    let folder = folder.unwrap_or_else(|| target.join("playground"));
    fs::create_dir_all(&folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    Bindgen::new()
        .input_path(target.join(TARGET).join("page/hedgerow_playground.wasm"))
        .out_name("hedgerow")
        .web(true)?
        .typescript(false)
        .remove_name_section(true)
        .generate(&folder)?;
    for file in fs::read_dir(playground.join("page"))? {
        let file = file?;
        fs::copy(file.path(), folder.join(file.file_name()))?;
    }
    Ok(folder)
}
