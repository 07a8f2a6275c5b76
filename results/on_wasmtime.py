#!/usr/bin/env python3
"""Run a WASI program on one of wasmtime's compilers, and write down the CPU time that compiling and running took.

That time leaves out the start of Python, and so a little more than wasmtime's own command would.
"""
import argparse
import time
from pathlib import Path

from wasmtime import Config, Engine, Func, Linker, Module, Store, WasiConfig, _ffi

# The numbers of wasmtime's C interface. The Python package has no name for Winch.
COMPILERS = {"Cranelift": 1, "Winch": 2}


def run(compiler: str, module: Path, arguments: list[str]) -> list[float]:
    """Give the seconds that compiling took, and those that running took."""
    before = time.process_time()
    config = Config()
    _ffi.wasmtime_config_strategy_set(config.ptr(), COMPILERS[compiler])
    # Winch refuses to start with these on.
    config.wasm_tail_call = config.wasm_gc = config.wasm_function_references = config.wasm_exceptions = False
    config.parallel_compilation = False
    engine = Engine(config)
    system, store, linker = WasiConfig(), Store(engine), Linker(engine)
    system.argv = [module.name, *arguments]
    system.inherit_stdout()
    store.set_wasi(system)
    linker.define_wasi()
    start = linker.instantiate(store, Module(engine, module.read_bytes())).exports(store)["_start"]
    assert isinstance(start, Func)
    compiled = time.process_time()
    start(store)
    return [compiled - before, time.process_time() - compiled]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("compiler", choices=COMPILERS)
    parser.add_argument("report", type=Path, help="the file that gets the two times, in milliseconds")
    parser.add_argument("module", type=Path)
    parser.add_argument("arguments", nargs="*")
    args = parser.parse_args()
    args.report.write_text(str([1000 * seconds for seconds in run(args.compiler, args.module, args.arguments)]))


if __name__ == "__main__":
    main()
