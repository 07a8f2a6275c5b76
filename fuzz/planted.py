#!/usr/bin/env python3
"""Show that `lockstep fuzz` finds realistic faults, and shrinks them.

The faults are planted in a copy of the tree under target/, never in the real source. One build holds them all, and
the variable PLANTED switches one on. Each must be found within 20,000 programs, and its saved file must fail with the
fault and pass without it.
"""
import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "target" / "planted"
PROGRAMS = 20_000
# A program with no replay header, and a fault that it shows.
PLAIN = "PUSH 5\nagain: DUP\nPUSH 7\nMUL64\nPUSH 9\nSUB64\nPUSH 4\nDIV64\nPRINT\nPUSH 1\nSUB\nDUP\nJNZ again\nHALT\n"
PLAIN_FAULT = "division-becomes-shift"


class Fault(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    """Replaces `old`. In it, ON says whether this fault is switched on, and OLD stands for `old`."""
    most: int | None = 20
    """The most instructions that it may shrink to, if it can be shown in few."""
    symptom: str = ""
    """What the report must say."""
    origin: str = ""
    """The one kind of program to try, if few others can show it."""


FAULTS = [
    Fault("identity-skips-wrap", "lower/src/translate/fold.rs", "self.unary(Wrap, a)", "if ON { a } else { OLD }"),
    Fault("division-becomes-shift", "lower/src/translate/fold.rs", "(FloorDiv64, _) =>",
          "(Div64, _) if ON => self.binary(Sar64, a, power?), OLD"),
    Fault("load-outlives-store", "lower/src/region.rs", "Op::Load { .. } =>", "Op::Load { .. } if ON => Self::NONE, OLD"),
    Fault("nan-bits-escape", "lower/src/passes/loosen.rs", "fn tolerates(op: &Op, operand: Operand) -> Option<Finish> {",
          "OLD if ON && op.opcode() == Some(Opcode::FNeg) { return Some(Finish::Canonicalise); }"),
    Fault("tag-not-guarded", "lower/src/translate/speculate/mod.rs", "self.expect(TAGS[0], tags[1]);", "if !ON { OLD }"),
    Fault("joined-string-too-long", "lower/src/translate/speculate/strings.rs", "SHORT_LIMIT >> LENGTH_SHIFT", "(OLD) + u64::from(ON)"),
    Fault("item-outlives-write", "lower/src/translate/speculate/containers.rs", "self.wrote(Regions::of(element));",
          "if !ON || element.key.is_some() { OLD }"),
    Fault("entry-outlives-write", "lower/src/translate/speculate/containers.rs", "self.wrote(Regions::of(element));",
          "if !ON || element.key.is_none() { OLD }"),
    Fault("open-writes-shared-item", "lower/src/translate/open.rs", "if for_writing && key.is_none()", "OLD && !ON"),
    Fault("open-trusts-any-key", "lower/src/translate/open.rs", "self.compute(Op::Expect { place, cell: key }, true);", "if !ON { OLD }", 30),
    Fault("open-repeats-a-key", "lower/src/translate/open.rs", "keys.contains(&key)", "OLD && !ON"),
    Fault("length-outlives-allocation", "lower/src/translate/open.rs", "self.wrote(Regions::LENGTHS);", "if !ON { OLD }"),
    Fault("bound-allows-byte-above", "lower/src/passes/bound.rs", "high >= layout", "high - i128::from(ON) >= layout"),
    Fault("bound-allows-byte-below", "lower/src/passes/bound.rs", "low < 0", "low < -i128::from(ON)"),
    Fault("bound-trusts-narrow-test", "lower/src/passes/bound.rs", "!fact.narrow", "ON || OLD"),
    Fault("bound-takes-minus-one-for-natural", "lower/src/passes/bound.rs", "interval(a).wrapped(opcode).low >= 0", "OLD - i128::from(ON)"),
    Fault("bound-takes-at-most-for-less", "lower/src/interval.rs", "Relation::AtMost => (low, high.min(other.high", "OLD - i128::from(ON)"),
    Fault("bound-divides-by-zero", "lower/src/interval.rs", "Div | Div64 if b.low > 0", "OLD - i128::from(ON)", symptom="crashes"),
    Fault("preface-forgets-a-frame", "lower/src/emit/mod.rs", "is_some_and(is_within) => Reason::Link",
          "is_some_and(is_within) => { *frames -= u32::from(ON && *frames > 1); Reason::Link }"),
    Fault("driver-retries-failed-guess", "lower/src/driver/mod.rs", "Reason::Link => return", "Reason::Guess if ON => return Ok(Arrival::Link), OLD", None, "hangs"),
    Fault("caller-outlives-summary", "lower/src/lowering.rs", "self.reliance.remove(basis)", "OLD.filter(|_| !ON)", None, origin="forth"),
    Fault("alias-outlives-write", "lower/src/procedure/stack.rs", "if self.entry(slot) == old", "OLD && !ON"),
    Fault("test-loses-its-sense", "lower/src/procedure/select.rs", "when == (opcode == Ne)", "OLD || ON"),
    Fault("liveness-stops-early", "lower/src/procedure/liveness.rs", "|| body.blocks[block].latch.is_none()", "OLD || ON", None),
    Fault("dead-load-does-not-trap", "lower/src/procedure/liveness.rs", "!can_trap(&item.step.op)", "(OLD || ON)"),
    Fault("copy-forgets-upper-half", "lower/src/procedure/demand.rs", "if is_wide && !source.is_wide", "OLD && !ON"),
    Fault("evicted-register-is-not-stored", "lower/src/procedure/registers/walk.rs", "self.store(victim);", "if !ON { OLD }", None),
    Fault("argument-keeps-upper-half", "lower/src/procedure/registers/walk.rs", "dst => moves.push((dst, src, input.narrow", "OLD && !ON", None, origin="structured"),
    Fault("edge-leaves-register-unstored", "lower/src/procedure/registers/cache.rs", "!target.is_dirty(there)", "OLD && !ON", None),
    Fault("loop-entry-loads-nothing", "lower/src/procedure/emit.rs", "load(place, slot, narrow))", "OLD.filter(|_| !ON || id == 0)", None),
    Fault("swap-loses-value", "lower/src/moves.rs",
          "moves.push(Op::Move { dst: Operand::Slot(spare), src: first });", "if !ON { OLD }"),
    Fault("snapshot-forgets-global", "lower/src/unit.rs", "Home::Global(index) => machine.world.globals[",
          "Home::Global(_) if ON => {} OLD"),
    Fault("snapshot-forgets-inlined-call", "lower/src/unit.rs", "self.frames.iter().for_each(|&address| machine.returns.push(address));", "if !ON { OLD }"),
    Fault("switch-forgives-fuel-debt", "dispatch/src/switch.rs", "fuel: hot.fuel", "fuel: if ON { hot.fuel.max(0) } else { hot.fuel }"),
    Fault("indirect-shares-unlike-words", "dispatch/src/indirect.rs", "(code, fields.key())",
          "(code & !u16::from(ON), fields.key())"),
    Fault("threaded-runs-on-no-fuel", "dispatch/src/threaded.rs", "Hot::new(sp, fuel)", "Hot::new(sp, fuel.max(ON.into()))"),
    Fault("closure-returns-for-free", "dispatch/src/closure/call.rs", "context.pay(resumption.cost)", "ON || OLD"),
    Fault("closure-sum-skips-wrap", "dispatch/src/closure/sum.rs", "opcode == Opcode::Add64", "ON || OLD"),
    Fault("chain-subtracts-backward", "dispatch/src/closure/chain.rs", "if a == float => Link::Subtract", "if a == float || ON => Link::Subtract"),
    Fault("stored-result-is-passed", "dispatch/src/handlers/select.rs", "step.transient &&", "(ON || step.transient) &&"),
    Fault("jit-clobbers-operand", "jit/src/templates/integer.rs", "if dst == b && a != b", "OLD && !ON"),
    Fault("jit-divides-min-by-minus-one", "jit/src/templates/division.rs", "; jbe =>special);",
          "); if ON { x64!(self.asm ; je =>exit); } else { x64!(self.asm OLD }", symptom="crashes"),
    Fault("jit-allocates-for-free", "jit/src/templates/allocation.rs", "add QWORD [rcx + used], bytes", "OLD * i32::from(!ON)"),
    Fault("jit-push-shares-nothing", "jit/src/templates/allocation.rs", "; mov [BYTE rdx + SHARED], eax",
          "); if !ON { x64!(self.asm OLD); } x64!(self.asm"),
    Fault("jit-search-ignores-tag", "jit/src/templates/search.rs", "; cmp QWORD [rax - 8], BYTE (tag as i8).into() ; jne BYTE <next",
          "); if !ON { x64!(self.asm OLD); } x64!(self.asm", None),
    Fault("jit-home-ignores-tag", "jit/src/templates/search.rs", "; cmp QWORD [BYTE rax - 8], BYTE (tag as i8).into() ; je",
          "); if ON { x64!(self.asm ; jmp =>found); } x64!(self.asm OLD", None, origin="monkey"),
    Fault("mixed-sum-takes-one-tag", "lower/src/translate/speculate/numbers.rs", "self.binary(Or64, a_tag, b_tag)",
          "if ON { a_tag } else { OLD }", None, origin="monkey"),
    Fault("jit-search-forgets-twins", "jit/src/templates/search.rs", "u64::from(tag) == tag::STRING", "!ON && OLD", None, origin="monkey"),
    Fault("jit-search-saves-nothing", "jit/src/templates/search.rs", "&saved, callbacks::search", "if ON { &[] } else { &saved }, callbacks::search", None),
    Fault("jit-trusts-a-hint", "jit/src/templates/search.rs", "; cmp rdx, [BYTE rax - 16] ; jne =>wrong",
          "); if !ON { x64!(self.asm OLD); } x64!(self.asm", None, origin="monkey"),
    Fault("jit-unwinds-to-a-stale-catcher", "jit/src/templates/calls.rs", "x64!(self.asm ; mov rcx, [rsp] ; mov [r15 + field!(catcher)], rcx);",
          "if !ON { OLD }", None, origin="forth"),
    Fault("jit-seals-any-keys", "jit/src/templates/heap.rs", ".zip(&seal.keys)", "OLD.filter(|_| !ON)", None, origin="monkey"),
    Fault("seal-outlives-delete", "runtime/src/heap/hashes.rs", "as u8, 0);", "as u8, if ON { hash.seal } else { 0 });", None, origin="monkey"),
    Fault("jit-joins-eight-bytes", "jit/src/templates/services.rs", "(SHORT_LIMIT >> LENGTH_SHIFT) as i32", "OLD + i32::from(ON)", None, origin="monkey"),
    Fault("search-outlives-write", "lower/src/region.rs", "(Some(_), _) => Self::ENTRIES,", "(Some(_), _) if ON => Self::ITEMS, OLD", None, origin="monkey"),
    Fault("shared-guard-is-not-widened", "lower/src/translate/open.rs", "index.max(*highest)", "if ON { *highest } else { OLD }", None, origin="monkey"),
    Fault("stale-array-seems-empty", "lower/src/translate/open.rs", "self.require(Below64, length, shared, false);", "if !ON { OLD }", None, origin="monkey"),
    Fault("host-sees-old-globals", "lower/src/translate/cells.rs", "self.store(is_global);", "if !ON { OLD }", None, origin="bytecode"),
    Fault("jit-loop-pays-twice", "jit/src/templates/fuel.rs", "add r12, cost", "OLD * i32::from(!ON)"),
    Fault("jit-toll-is-free", "jit/src/templates/fuel.rs", "self.pay(cost, exit)", "self.pay(if ON { 0 } else { cost }, exit)"),
    Fault("jit-checks-first-byte-only", "jit/src/templates/memory.rs", "offset) + i64::from(width.size())",
          "offset) + if ON { 1 } else { i64::from(width.size()) }"),
    Fault("jit-fault-takes-first-site", "jit/src/faults.rs", "address == at", "ON || OLD"),
    Fault("jit-stub-keeps-frame", "jit/src/templates/calls.rs", "sub rbx, 8 * top", "OLD * i32::from(!ON)"),
    Fault("jit-ignores-declared-signature", "jit/src/templates/calls.rs", "Signature::Declared(index) =>",
          "Signature::Declared(_) if ON => x64!(self.asm ; test rax, rax ; jz =>exit), OLD", None, origin="module"),
    Fault("jit-scans-zero", "jit/src/templates/bits.rs", "mov ecx, bits ;", "mov ecx, bits - i32::from(ON) ;"),
    Fault("jit-keeps-hardware-nan", "jit/src/templates/float.rs", "if !self.step.loose", "OLD && !ON"),
    Fault("collector-skips-closures", "runtime/src/heap/collector.rs", "tag::ARRAY | tag::FUNCTIONS.. =>",
          "tag::FUNCTIONS.. if ON => {} OLD", None),
    Fault("collector-skips-hashes", "runtime/src/heap/collector.rs", "tag::HASH =>", "tag::HASH if ON => {} OLD", None),
]


def planted_sources() -> dict[str, bytes]:
    listed = subprocess.check_output(["git", "ls-files", "--cached", "--others", "--exclude-standard"], cwd=ROOT, text=True)
    sources = {name: (ROOT / name).read_bytes() for name in listed.splitlines() if (ROOT / name).is_file()}
    stale = [fault for fault in FAULTS if sources.get(fault.file, b"").decode().count(fault.old) != 1]
    if stale:
        sys.exit("\n".join(f"{fault.name}: `{fault.old}` is not in {fault.file} exactly once" for fault in stale))
    for fault in FAULTS:
        switch = (
            "bool::clone({ static IS: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| "
            f'std::env::var("PLANTED").is_ok_and(|name| name == "{fault.name}")); &*IS }})'
        )
        new = re.sub(r"\bON\b", switch, fault.new).replace("OLD", fault.old)
        sources[fault.file] = sources[fault.file].replace(fault.old.encode(), new.encode())
    return sources


def build(sources: dict[str, bytes]) -> Path:
    for path in list(COPY.rglob("*.rs")):
        name = path.relative_to(COPY).as_posix()
        if name not in sources and not name.startswith("target/"):
            path.unlink()
    for name, contents in sources.items():
        path = COPY / name
        # Leaving an unchanged file alone lets cargo keep what it has built.
        if not path.exists() or path.read_bytes() != contents:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)
    # Optimising these would take most of the build, and the fuzzer spends little time in them.
    quick = [f"--config=profile.release.package.lockstep-{crate}.opt-level=0" for crate in ("dispatch", "vm")]
    if subprocess.run(["cargo", "build", "--release", "--target-dir", "target", *quick], cwd=COPY).returncode:
        sys.exit(f"the copy in {COPY} does not compile")
    return COPY / "target" / "release" / "lockstep"


def run_in(folder: str, lockstep: Path, planted: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([lockstep, *arguments], cwd=folder, env=os.environ | {"PLANTED": planted},
                          stdin=subprocess.DEVNULL, capture_output=True, text=True)


def diff_shrinks(lockstep: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(run_in, folder, lockstep)
        Path(folder, "plain.asm").write_text(PLAIN)
        found = run(PLAIN_FAULT, "diff", "plain.asm")
        size = re.search(r"shrunk to (\d+) instructions", found.stderr)
        replays = [run(planted, "diff", "plain-shrunk.asm").returncode for planted in (PLAIN_FAULT, "")]
        if found.returncode != 3 or not size or int(size[1]) >= PLAIN.count("\n") or replays != [3, 0]:
            print(f"diff of a plain file: FAILED (status {found.returncode}, then {replays})\n{found.stderr}")
            return False
        print(f"diff of a plain file: shrunk to {size[1]} instructions")
        return True


def hunt(lockstep: Path, fault: Fault) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(run_in, folder, lockstep)
        start, first, unit = time.monotonic(), 0, "words"
        only = ["--only", fault.origin] if fault.origin else []
        # Forth shrinks as source, which gives no count of instructions, so the search goes on past a Forth program.
        while unit == "words":
            found = run(fault.name, "fuzz", "--seed", str(first), "--count", str(max(1, PROGRAMS - first)), *only)
            report = re.search(r"seed (\d+):.*shrunk to (\d+) (\w+).*lockstep diff (\S+)", found.stderr, re.S)
            if found.returncode != 3 or not report:
                print(f"{fault.name:34} MISSED (status {found.returncode})", flush=True)
                return False
            seed, size, unit, saved = report.groups()
            first = int(seed) + 1
            if fault.most is None:
                break
        seconds = time.monotonic() - start
        problem = ""
        if [run(planted, "diff", saved).returncode for planted in (fault.name, "")] != [3, 0]:
            problem = "THE SAVED FILE DOES NOT SHOW THIS FAULT"
        elif fault.symptom not in found.stderr:
            problem = f"THE REPORT DOES NOT SAY THAT IT {fault.symptom.upper()}"
        elif unit == "instructions" and fault.most is not None and int(size) > fault.most:
            problem = "TOO LARGE"
        print(f"{fault.name:34} seed {seed:>5}  {size:>3} {unit:12} {seconds:5.1f} s with shrinking  "
              f"{problem or fault.symptom}", flush=True)
        if problem:
            print(Path(folder, saved).read_text(), flush=True)
        return not problem


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the faults to try (default: all)")
    parser.add_argument("--check", action="store_true", help="only check that every fault can still be planted")
    args = parser.parse_args()
    if unknown := set(args.names) - {fault.name for fault in FAULTS}:
        parser.error(f"no such fault: {', '.join(sorted(unknown))}")
    sources = planted_sources()
    if not args.check:
        lockstep = build(sources)
        results = [hunt(lockstep, fault) for fault in FAULTS if not args.names or fault.name in args.names]
        print(f"{sum(results)} of {len(results)} found and shrunk")
        sys.exit(not (diff_shrinks(lockstep) and all(results)))


if __name__ == "__main__":
    main()
