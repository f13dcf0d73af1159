import {execFileSync} from 'node:child_process';
import {readdirSync, readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {gzipSync} from 'node:zlib';
import test from 'ava';
import {project} from '../../cli/testing/project.ts';
import {Git} from './git.ts';
import {applyPatch, readPatches} from './patches.ts';
import {repositoryAt} from './testing/repositories.ts';

/** A series as edk2's are: CRLF sources beside LF scripts, Latin-1 in a comment, a cover letter with an interdiff. */
function setUp(t) {
  const {dir} = project(t);
  const repo = repositoryAt(join(dir, 'repo'));
  const c = text => Buffer.from(`// \xe9\r\n\r\n${text}\r\nend`, 'latin1');
  const base = repo.commit('base', {'Dxe.c': c('one'), 'run.sh': 'one\n\nend\n'});
  const commits = [
    repo.commit('Pkg: Change both', {'Dxe.c': c('two\r\n-- more'), 'run.sh': 'two\n\nend\n'}),
    repo.commit('Pkg: Change the source', {'Dxe.c': c('three')}),
  ];
  const folder = join(dir, 'patches');
  repo.git(
    'format-patch',
    '--cover-letter',
    `--interdiff=${base.id}`,
    `--base=${base.id}`,
    '-o',
    folder,
    base.id,
  );
  const mails = readdirSync(folder)
    .sort()
    .map(name => readFileSync(join(folder, name), 'latin1'));
  const git = Git.owning(repo.dir);
  const mbox = text => {
    writeFileSync(join(dir, 'mbox'), text, 'latin1');
    return join(dir, 'mbox');
  };
  const treeOf = ({id, subject}) => [subject, repo.git('rev-parse', `${id}^{tree}`)];
  const apply = async path => {
    const made = [base];
    for (const patch of (await readPatches(git, path)).patches)
      made.push(await applyPatch(git, made.at(-1), patch));
    return made.slice(1);
  };
  return {git, base, folder, mails, mbox, apply, commits, treeOf};
}

const inBase64 = mail => {
  const end = mail.indexOf('\n\n');
  const head = mail.slice(0, end).replace(/\nContent-Transfer-Encoding.*/, '');
  const body = Buffer.from(mail.slice(end + 2), 'latin1')
    .toString('base64')
    .replace(/.{76}/g, '$&\n');
  return `${head}\nContent-Transfer-Encoding: base64\n\n${body}\n\n`;
};

test('patches give the trees that they were made from, however the mail has treated them', async t => {
  const {folder, mails, mbox, apply, commits, treeOf, git, base} = setUp(t);
  const wanted = commits.map(treeOf);
  const first = await apply(folder);
  t.deepEqual(first.map(treeOf), wanted);
  t.deepEqual(await apply(folder), first);
  t.is((await readPatches(git, folder)).baseCommit, base.id);
  const reply = mails[1].replace('Subject: ', 'Subject: Re: ');
  for (const [name, text] of Object.entries({
    'out of order, with a reply': [mails[2], reply, mails[0], mails[1]].join(''),
    'CRs removed, and spaces trimmed': mails.join('').replaceAll('\r', '').replace(/^ $/gm, ''),
    'a CR added to every line': mails.join('').replaceAll('\n', '\r\n'),
    'every line in CRLF': mails.join('').replace(/\r?\n/g, '\r\n'),
    base64: mails.map(inBase64).join(''),
  })) {
    const made = await apply(mbox(text));
    t.deepEqual(
      made.map(each => (typeof each === 'string' ? each : treeOf(each))),
      wanted,
      name,
    );
  }
});

test('an mbox gives all its patches with byte order marks, in UTF-16 and gzipped', async t => {
  const {mails, mbox, git, folder} = setUp(t);
  // Without the cover letter, so that a first mail that is lost or joined to the next shows.
  const [first, second] = mails.slice(1);
  const text = first + second;
  const wanted = await readPatches(git, mbox(Buffer.from(text)));
  t.is(wanted.patches.length, 2);
  const utf16 = text => Buffer.from(text, 'utf16le');
  for (const [name, bytes] of Object.entries({
    'a mark': Buffer.from(`\ufeff${text}`),
    'a mark on each mail': Buffer.from(`\ufeff${first}\ufeff${second}`),
    'UTF-16LE': utf16(`\ufeff${text}`),
    'UTF-16BE': utf16(`\ufeff${text}`).swap16(),
    'UTF-16 with no mark': utf16(text),
    gzip: gzipSync(text),
    'gzip of UTF-16': gzipSync(utf16(`\ufeff${text}`)),
  })) {
    t.deepEqual(await readPatches(git, mbox(bytes)), wanted, name);
  }
  const plain = await readPatches(git, folder);
  execFileSync('gzip', [join(folder, readdirSync(folder).sort()[1])]);
  t.deepEqual(await readPatches(git, folder), plain);
});

test('a patch that does not apply says where, and input that is no series is refused', async t => {
  const {mails, mbox, apply, git, folder} = setUp(t);
  t.regex((await apply(mbox(mails[2])))[0], /Dxe\.c: patch does not apply/);
  // Without its "new file mode" line. git 2.39 fails an assertion on this.
  const damaged = 'diff --git a/b b/b\nx\n--- /dev/null\n+++ b/b\n@@ -0,0 +1 @@\n+b\n';
  await t.notThrowsAsync(apply(mbox(`Subject: Add\n\n---\n${damaged}`)));
  for (const [text, message] of [
    [mails[0], /holds no patch/],
    ['', /holds no patch/],
    ['just words\n', /holds no patch/],
    [gzipSync(mails.join('')).subarray(0, -20), /gzip file that is damaged or cut off/],
    [execFileSync('tar', ['-cz', '-C', folder, '.']), /is a tar archive/],
    [mails[1] + mails[1], /more than one patch number 1/],
  ]) {
    await t.throwsAsync(readPatches(git, mbox(text)), {name: 'InputError', message});
  }
});
