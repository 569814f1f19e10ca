"""What other programs see of Hyla: its symbols, its headers and its installed files."""
import re
import subprocess
import unittest

from installation import ROOT, InstalledTest

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]


class Surface(InstalledTest):
    def headers(self):
        headers = sorted(self.prefix.glob("include/hyla/*.h"))
        self.assertLessEqual({"actor.h", "model.h", "run.h"}, {header.name for header in headers})
        return headers

    def declared(self):
        text = "".join(header.read_text() for header in self.headers())
        return set(re.findall(r"^HY_API [^(;]*?\b(\w+)\(", text, re.MULTILINE))

    def test_the_library_exports_what_the_headers_declare_and_nothing_else(self):
        exported = set(self.output("nm", "-D", "--defined-only", "-j", self.library).split())
        self.assertEqual(exported, self.declared())
        self.assertEqual([name for name in exported if not name.startswith("hy_")], [])

    def test_headers_define_only_hylas_own_macros(self):
        for header in self.headers():
            for name in re.findall(r"^#\s*define (\w+)", header.read_text(), re.MULTILINE):
                self.assertRegex(name, r"^(HY_|HYLA_|hy_)")

    def test_each_header_compiles_alone_as_c11_and_as_cpp17(self):
        for header in self.headers():
            for compiler, language, standard in (("cc", "c", "c11"), ("c++", "c++", "c++17")):
                with self.subTest(header=header.name, standard=standard):
                    self.output(compiler, f"-std={standard}", *STRICT, "-fsyntax-only", "-x", language, "-",
                                "-I", header.parents[1], input=f"#include <hyla/{header.name}>\n" * 2)

    def test_a_cpp_program_links_every_function_through_pkg_config(self):
        source = "".join(f"#include <hyla/{header.name}>\n" for header in self.headers())
        source += "".join(f"auto *use_{name} = &{name};\n" for name in self.declared())
        source += "int main() { hy_runtime_free(hy_runtime_new(1)); }\n"
        program = self.new_folder() / "program"
        flags = self.output("pkg-config", "--cflags", "--libs", "hyla").split()
        self.output("c++", "-std=c++17", "-x", "c++", "-", "-o", program, *flags, input=source)
        self.output(program)

    def test_nothing_installed_needs_an_executable_stack(self):
        for binary in (self.program, self.library):
            self.assertRegex(self.output("readelf", "-lW", binary), r"GNU_STACK.* RW ")

    def test_an_include_against_the_direction_is_refused(self):
        tree = self.new_folder()
        (tree / "agents").mkdir()
        (tree / "agents/a.c").write_text('#include "runtime/clock.h"\n#include "coordinator/b.h"\n')
        done = subprocess.run([ROOT / "scripts/check_includes.py", tree], capture_output=True, text=True)
        self.assertEqual((done.returncode, done.stderr),
                         (1, "agents/a.c:2: coordinator/b.h: agents/ must not include coordinator/\n"))


if __name__ == "__main__":
    unittest.main()
