const common = {
  testEnvironment: '<rootDir>/test/support/environment.js',
  globalSetup: '<rootDir>/scripts/build-kernel.ts',
  setupFiles: ['<rootDir>/test/support/no-aws.ts', '<rootDir>/test/support/quick-synth.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  // TypeScript wants an import() of one of our own files to end in .js.
  moduleNameMapper: {
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1'],
    '^bucketline$': '<rootDir>/index.ts',
  },
  modulePathIgnorePatterns: ['<rootDir>/(dist|cdk.out|\\.tools)/'],
};

module.exports = {
  testTimeout: 120_000,
  // Jest would leave a core free, which on two cores is half of them.
  maxWorkers: '100%',
  workerIdleMemoryLimit: '1GB',
  projects: [
    {
      ...common,
      displayName: 'unit',
      testMatch: ['<rootDir>/(test|functions)/**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/test/e2e/', '\\.slow\\.test\\.ts$'],
    },
    { ...common, displayName: 'slow', testMatch: ['<rootDir>/test/**/*.slow.test.ts'] },
    { ...common, displayName: 'e2e', testMatch: ['<rootDir>/test/e2e/**/*.test.ts'] },
  ],
};
