#!/usr/bin/env python3
"""Build the programs of programs.toml into target/real: each as NAME.wasm for WASI, and as NAME for this machine."""
import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
BUILT = HERE.parent.parent / "target" / "real"
# Fused arithmetic would make a native twin print other floats than its module.
FLAGS = ["-O2", "-w", "-DNDEBUG", "-ffp-contract=off", "-I.", f"-I{HERE / 'include'}"]


class Recipe(NamedTuple):
    """A table of programs.toml."""

    crate: str
    root: str
    sources: list[str]
    skip: list[str] = []
    flags: list[str] = []


class Target(NamedTuple):
    suffix: str
    compiling: list[str]
    linking: list[str]


NATIVE = Target("", [], [])
# With the features that today's compilers turn on by default.
WASI = Target(
    ".wasm",
    ["--target=wasm32-wasi", "-mbulk-memory", "-msign-ext", "-mnontrapping-fptoint", "-ftls-model=local-exec",
     "-D_WASI_EMULATED_SIGNAL", "-D_WASI_EMULATED_PROCESS_CLOCKS"],
    ["--target=wasm32-wasi", "-lwasi-emulated-signal", "-lwasi-emulated-process-clocks",
     "-Wl,-z,stack-size=1048576,--strip-debug"],
)


def fetch(crate: str) -> Path:
    """Have cargo fetch a crate, given as its name and version, and give its folder."""
    name, version = crate.split()
    manifest = (
        '[package]\nname = "fetch"\nedition = "2021"\n[lib]\npath = "none.rs"\n[workspace]\n'
        f'[dependencies]\n{name} = {{ version = "={version}", default-features = false }}\n'
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Cargo.toml").write_text(manifest)
        metadata = subprocess.check_output(["cargo", "metadata", "--quiet", "--format-version=1"], cwd=folder)
    packages = json.loads(metadata)["packages"]
    return next(Path(package["manifest_path"]).parent for package in packages if package["name"] == name)


def build(name: str, recipe: Recipe, target: Target, jobs: int) -> None:
    """Build one program, unless it has been built from the same inputs."""
    driver, output = HERE / f"{name}.c", BUILT / f"{name}{target.suffix}"
    stamp = BUILT / f"{output.name}.inputs"
    inputs = repr([recipe, target, FLAGS, *map(Path.read_text, [driver, *sorted(HERE.glob("include/*"))])])
    if output.exists() and stamp.exists() and stamp.read_text() == inputs:
        return
    print(f"building {output.name}", file=sys.stderr)
    stamp.unlink(missing_ok=True)
    root = fetch(recipe.crate) / recipe.root
    library = sorted(path for pattern in recipe.sources for path in root.glob(pattern) if path.name not in recipe.skip)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(jobs) as pool:

        def compile_one(number: int, source: Path) -> str:
            made = f"{folder}/{number}.o"
            subprocess.check_call(["clang", *FLAGS, *target.compiling, *recipe.flags, "-c", source, "-o", made], cwd=root)
            return made

        objects = list(pool.map(compile_one, range(len(library) + 1), [driver, *library]))
        # Linking without -O keeps clang from running wasm-opt where that happens to be installed.
        subprocess.check_call(["clang", *objects, *target.linking, "-lm", "-o", output])
    stamp.write_text(inputs)


def main() -> None:
    recipes = {name: Recipe(**table) for name, table in tomllib.loads((HERE / "programs.toml").read_text()).items()}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(recipes)} (default: all)")
    parser.add_argument("--wasi-only", action="store_true", help="leave out the native twins")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many files to compile at once")
    args = parser.parse_args()
    if unknown := set(args.names) - set(recipes):
        parser.error(f"no such program: {', '.join(sorted(unknown))}")
    if args.jobs < 1:
        parser.error("--jobs must be at least 1")
    if not shutil.which("clang"):
        sys.exit("clang is not installed: benches/real/README.md lists what is needed")

    BUILT.mkdir(parents=True, exist_ok=True)
    try:
        for name in args.names or recipes:
            for target in [WASI] if args.wasi_only else [WASI, NATIVE]:
                build(name, recipes[name], target, args.jobs)
    except subprocess.CalledProcessError as error:
        sys.exit(f"{error.cmd[0]} failed on {name}: benches/real/README.md lists what is needed")
    print(BUILT)


if __name__ == "__main__":
    main()
