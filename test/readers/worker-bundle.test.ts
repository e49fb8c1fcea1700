import built from '../../shared/readers/kernel/built.json';

// Every bundle carries this code as text, and each of the reader's threads compiles it.
it("keeps the AWS SDK and other large packages out of the reader's threads", () => {
  expect(built.worker).not.toContain('@aws-sdk');
  expect(built.worker.length).toBeLessThan(150_000);
});
