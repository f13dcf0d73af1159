import test from 'ava';
import {ConsoleOutput} from './console-output.ts';

test('the text stays inert however it is split, and ends where a crash report begins', t => {
  const text = 'one\n::error::x \u202e\ntwo!!!! Crash\nregisters\n';
  for (let cut = 0; cut <= text.length; cut++) {
    let written = '';
    const output = new ConsoleOutput({write: (piece: string) => (written += piece)} as never);
    for (const piece of [text.slice(0, cut), text.slice(cut)]) output.write(piece, /!!!! Crash/);
    output.end();
    t.is(written, 'one\n\\x3a:error::x \\u202e\ntwo');
  }
});
