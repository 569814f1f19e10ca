"""The manual page and the completion for bash."""
import re
import unittest

from installation import InstalledTest

COMPLETE = """source "$1"; COMP_LINE=$2 COMP_POINT=${#2} COMP_WORDS=(hyla); _hyla; echo "${COMPREPLY[@]}" """


class Shell(InstalledTest):
    def commands(self):
        names = re.findall(r"^  (\w+) ", self.output("hyla", "--help"), re.MULTILINE)
        self.assertLessEqual({"run", "models", "new", "verify"}, set(names))
        return names

    def flags(self, command):
        return re.findall(r"^  (--[a-z-]+)", self.output("hyla", command, "--help"), re.MULTILINE)

    def completions(self, line):
        script = self.prefix / "share/bash-completion/completions/hyla"
        folder = self.new_folder()
        (folder / "wolves.cfg").touch()
        return set(self.output("bash", "-c", COMPLETE, "bash", script, line, cwd=folder).split())

    def test_the_manual_has_every_command_flag_and_setting_and_no_warning(self):
        page = self.prefix / "share/man/man1/hyla.1"
        self.assertEqual(self.output("bash", "-c", 'groff -man -ww -z -Tutf8 -k "$0" 2>&1', page), "")
        text = self.output("groff", "-man", "-Tascii", "-P-cbou", "-rLL=200n", page)
        sections = dict(re.findall(r"^   hyla (\w+)((?:.*\n)(?:(?: {4}.*)?\n)*)", text, re.MULTILINE))
        for command in self.commands():
            listed = re.findall(r"^ {7}(--[a-z-]+)", sections[command], re.MULTILINE)
            self.assertLessEqual(set(self.flags(command)), set(listed))
        for setting in re.findall(r"^(\S+):", self.output("hyla", "help", "settings"), re.MULTILINE):
            self.assertIn(f"\n       {setting}:", text)

    def test_every_command_and_flag_completes(self):
        self.assertLessEqual(set(self.commands()), self.completions("hyla "))
        for command in self.commands():
            self.assertEqual(self.completions(f"hyla {command} --"), {*self.flags(command), "--help"})

    def test_models_settings_and_their_values_complete(self):
        for line, expected in {
            "hyla ver": {"verify"},
            "hyla help se": {"settings"},
            "hyla run wo": {"wolfsheep", "wolves.cfg"},
            "hyla run --json wol": {"wolfsheep", "wolves.cfg"},
            "hyla run life --strategy ": {"sequential", "parallel", "concurrent", "actor", "event"},
            "hyla run life --strategy=par": {"parallel"},
            "hyla run life --set plan.sy": {"plan.sync="},
            "hyla run life --set plan.sync=": {"watches", "requests"},
            "hyla run dilemma --set params.si": {"params.size="},
            "hyla sweep dilemma --vary params.si": {"params.size="},
            "hyla run life --out ": set(),
            "hyla nonsense ": set(),
        }.items():
            with self.subTest(line):
                self.assertEqual(self.completions(line), expected)


if __name__ == "__main__":
    unittest.main()
