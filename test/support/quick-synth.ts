// Runs before each test file. CDK's own validation takes seconds to start, and without the flag in
// cdk.json it can only warn. test/e2e/synth.test.ts runs it so that it fails.
process.env.CDK_VALIDATION = 'false';
